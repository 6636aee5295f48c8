using System.Text.Json;
using DistOpt.Data.Jobs;
using Json.Schema;

namespace DistOpt.Library.Tests.Jobs;

public class JobSchemaTests
{
    private static readonly JsonSchema Schema = JsonSchema.FromText(JobSchema.Write());

    [Fact]
    public void The_published_schema_is_the_current_one() => Assert.True(
        File.ReadAllText(Checkout.PathOf("docs/job.schema.json")) == JobSchema.Write(),
        "Job keys or methods have changed. In docs/, run 'distopt init ANY.csv --schema --out -' to write job.schema.json anew.");

    [Fact]
    public void The_schema_is_valid() => Assert.True(MetaSchemas.Draft7.Evaluate(JsonElement.Parse(JobSchema.Write())).IsValid);

    [Theory]
    [InlineData(true, "", "")]
    [InlineData(true, ",'positive':1,'holdout':'20%','ignore':'id','header':false,'skip':2", ",'$schema':'job.schema.json'")]
    [InlineData(true, ",'test':['a','b'],'features':['x'],'categorical':[],'weight':'w'", ",'model':'mlp','maximize':'auc'")]
    [InlineData(true, "", ",'model':{'kind':'mlp','hidden':[8,4]},'method':{'name':'spider','beta':10},'require':['error <= 1']")]
    [InlineData(true, "", ",'confidence':0.95,'method':'msvr','seed':0,'steps':10,'shards':4096,'time_limit':'1.5m'")]
    [InlineData(true, ",'time':'applied','min_category_rows':1", ",'holds_on':'training'")]
    [InlineData(false, ",'min_category_rows':0", "")]
    [InlineData(false, "", ",'holds_on':'test'")]
    [InlineData(false, ",'lable':'y'", "")]
    [InlineData(false, ",'test':'t','holdout':0.1", "")]
    [InlineData(false, ",'holdout':1", "")]
    [InlineData(false, "", ",'minimize':'error','maximize':'auc'")]
    [InlineData(false, "", ",'model':'forest'")]
    [InlineData(false, "", ",'model':{'hidden':[0]}")]
    [InlineData(false, "", ",'method':{'name':'spider','beta':[1,2]}")]
    [InlineData(false, "", ",'shards':4097")]
    [InlineData(false, "", ",'steps':1.5")]
    [InlineData(false, "", ",'time_limit':'soon'")]
    [InlineData(false, "", ",'sead':1")]
    public void The_schema_and_the_reader_agree(bool valid, string data, string top)
    {
        string job = ("{'data':{'train':'a.csv','label':'y'" + data + "}" + top + "}").Replace('\'', '"');

        Assert.Equal(valid, Schema.Evaluate(JsonElement.Parse(job)).IsValid);
        Assert.Equal(valid, Record.Exception(() => JobFile.Parse(job, "job.json", [])) is null);
    }

    [Fact]
    public void The_canonical_form_of_a_full_job_fits_the_schema() =>
        Assert.True(Schema.Evaluate(JsonElement.Parse(JobFile.ToJson(JobFile.Parse(JobFileTests.Full, "job", [])))).IsValid);
}
