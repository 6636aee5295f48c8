using System.Text.Json;
using System.Text.Json.Serialization;
using DistOpt.Client.Http;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Training.Requests;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;

namespace DistOpt.Silo.Http;

/// <summary>How the API writes JSON, and what its OpenAPI document needs beside the routes of <see cref="JobApi"/>.</summary>
internal static class ApiDescription
{
    public static void AddApiDescription(this IServiceCollection services)
    {
        services.ConfigureHttpJsonOptions(json =>
        {
            json.SerializerOptions.DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull;
            json.SerializerOptions.Encoder = ResultJson.Escaping;
            json.SerializerOptions.NumberHandling = JsonNumberHandling.Strict;
            json.SerializerOptions.Converters.Add(new JsonStringEnumConverter(JsonNamingPolicy.CamelCase));
        });
        services.AddOpenApi(options =>
        {
            options.ShouldInclude = route => route.RelativePath?.StartsWith("api/", StringComparison.Ordinal) == true;
            options.AddDocumentTransformer(DescribeApi).AddOperationTransformer(DescribeBodiesAsync).AddSchemaTransformer(LetNullsBeAbsent);
        });
    }

    private static Task DescribeApi(OpenApiDocument document, OpenApiDocumentTransformerContext context, CancellationToken cancellation)
    {
        document.Info = new() { Title = "DistOpt", Version = "1", Description = "A cluster's jobs. Any silo serves every route." };

        // Relative to this document, so that it holds behind a proxy that adds a prefix.
        document.Servers = [new() { Url = ".." }];
        document.AddComponent("token", new OpenApiSecurityScheme { Type = SecuritySchemeType.Http, Scheme = "bearer" });
        document.Security = [new() { [new OpenApiSecuritySchemeReference("token", document)] = [] }];
        return Task.CompletedTask;
    }

    // The routes read their bodies as streams, whatever media type a client names.
    private static async Task DescribeBodiesAsync(
        OpenApiOperation operation, OpenApiOperationTransformerContext context, CancellationToken cancellation)
    {
        OpenApiSchema problem = await context.GetOrCreateSchemaAsync(typeof(ApiError), null, cancellation);
        operation.Responses!["default"] = new OpenApiResponse { Description = "A refusal.", Content = Media(ApiError.MediaType, problem) };
        if (operation.OperationId == "upload")
        {
            operation.RequestBody = new OpenApiRequestBody { Required = true, Content = Media("application/octet-stream", null) };
        }
        else if (operation.OperationId == "submitJob")
        {
            var jobFile = new OpenApiSchema { Type = JsonSchemaType.Object, Description = "A job file, to train. It may be YAML." };
            OpenApiSchema otherWork = await context.GetOrCreateSchemaAsync(typeof(JobRequest), null, cancellation);
            var body = new OpenApiSchema { AnyOf = [jobFile, otherWork] };
            operation.RequestBody = new OpenApiRequestBody { Required = true, Content = Media("application/json", body) };
            operation.Parameters!.Add(new OpenApiParameter
            {
                Name = Submission.KeyHeader,
                In = ParameterLocation.Header,
                Schema = new OpenApiSchema { Type = JsonSchemaType.String },
            });
        }

        static Dictionary<string, OpenApiMediaType> Media(string type, IOpenApiSchema? schema) =>
            new() { [type] = new() { Schema = schema } };
    }

    // The API leaves out a field whose value is null.
    private static Task LetNullsBeAbsent(OpenApiSchema schema, OpenApiSchemaTransformerContext context, CancellationToken cancellation)
    {
        schema.Required?.ExceptWith(context.JsonTypeInfo.Properties.Where(field => field.IsGetNullable).Select(field => field.Name));
        return Task.CompletedTask;
    }
}
