using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Client.Http;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Silo.Serving;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;

namespace DistOpt.Silo.Http;

/// <summary>Writes the API's documents and errors.</summary>
internal static class ApiResponses
{
    /// <summary>A document on one line, which ends in a newline.</summary>
    public static ReadOnlyMemory<byte> Line<T>(T value, JsonTypeInfo<T> type)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var writer = new Utf8JsonWriter(bytes, new JsonWriterOptions { Encoder = ResultJson.Escaping }))
        {
            JsonSerializer.Serialize(writer, value, type);
        }

        bytes.Write("\n"u8);
        return bytes.WrittenMemory;
    }

    public static IResult Json<T>(
        T value, JsonTypeInfo<T> type, int status = StatusCodes.Status200OK, string mediaType = "application/json") =>
        Results.Text(Line(value, type).Span, mediaType, status);

    /// <summary>Null for a failure that callers are not to see.</summary>
    public static ApiError? ErrorOf(Exception failure) => failure switch
    {
        InputException => new(StatusCodes.Status400BadRequest, failure.Message),
        RefusedException refusal =>
            new(StatusOf(refusal.Reason), refusal.Message, JsonNamingPolicy.CamelCase.ConvertName(refusal.Reason.ToString())),
        BadHttpRequestException bad => new(bad.StatusCode, bad.Message),
        TimeoutException => new(StatusCodes.Status503ServiceUnavailable, failure.Message),
        _ => null,
    };

    /// <summary>Whether the request belongs to the Open Inference Protocol, which has a form of its own for errors.</summary>
    public static bool IsInference(this HttpContext context) => context.Request.Path.StartsWithSegments("/v2");

    public static Task WriteAsync(this ApiError error, HttpContext context)
    {
        if (error.Status == StatusCodes.Status401Unauthorized)
        {
            context.Response.Headers.WWWAuthenticate = BearerToken.Scheme;
        }

        if (context.IsInference())
        {
            return Json(new InferenceError(error.Detail), InferenceJson.Default.InferenceError, error.Status).ExecuteAsync(context);
        }

        error = error with { Title = ReasonPhrases.GetReasonPhrase(error.Status) };
        return Json(error, ApiJson.Default.ApiError, error.Status, ApiError.MediaType).ExecuteAsync(context);
    }

    private static int StatusOf(Refusal reason) => reason switch
    {
        Refusal.NotFound => StatusCodes.Status404NotFound,
        Refusal.Conflict or Refusal.TooManyJobs => StatusCodes.Status409Conflict,
        Refusal.Forbidden => StatusCodes.Status403Forbidden,
        Refusal.StoreUnavailable or Refusal.RedisUnavailable => StatusCodes.Status507InsufficientStorage,
        _ => StatusCodes.Status500InternalServerError,
    };
}
