using System.Reflection;

namespace FacadeTests;

/// <summary>The facade's public surface, against that of the F# libraries.</summary>
public class SurfaceTests
{
    private const BindingFlags Own = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static | BindingFlags.DeclaredOnly;
    private static readonly Assembly Facade = typeof(Model).Assembly;
    private static readonly Assembly[] Libraries = [.. new[] { "Waldo", "Waldo.IO", "Waldo.Tasks", "Waldo.Charts" }.Select(Assembly.Load)];

    /// <summary>F# members that C# spells another way, as a constructor, an optional argument or a member of a list.</summary>
    private static readonly Dictionary<string, (string Member, string? Parameter)> Respelled = new()
    {
        ["Pipeline.create"] = (".ctor", "simulator"),
        ["Pipeline.ofSimulations"] = (".ctor", "calibration"),
        ["Pipeline.allowing"] = ("set_Allowed", "value"),
        ["Experiment.allowing"] = ("set_Allowed", "value"),
        ["Pipeline.withProgress"] = ("Fit", "progress"),
        ["Pipeline.withCancellation"] = ("Fit", "cancellationToken"),
        ["SimulationRun.withProgress"] = ("InMemory", "progress"),
        ["SimulationRun.withCancellation"] = ("InMemory", "cancellationToken"),
        ["ExternalCommand.create"] = (".ctor", "arguments"),
        ["Toys.create"] = (".ctor", "simulator"),
        ["Slurm.create"] = (".ctor", "shardCommand"),
        ["Rounds.withCancellation"] = ("ComputeOne", "cancellationToken"),
        ["TableOptions.defaults"] = (".ctor", null),
        ["TableOptions.withCancellation"] = ("Table.Read", "cancellationToken"),
        ["ConfidenceCurve.PValues"] = ("GetEnumerator", null),
        ["ConfidenceCurve.Length"] = ("get_Count", null),
        ["ModelFile.loadWith"] = ("Load", "parts"),
        ["MeasurementFile.loadWith"] = ("Load", "parts"),
        ["SpaceFile.readWith"] = ("Read", "options"),
        ["Experiment.create"] = (".ctor", "simulator"),
        ["Experiment.withProgress"] = ("Measure", "progress"),
        ["Experiment.withCancellation"] = ("Measure", "cancellationToken"),
        ["Coverage.diagnoseWithin"] = ("Diagnose", "tolerance"),
        ["Coverage.diagnoseCancellable"] = ("Diagnose", "cancellationToken"),
        ["Coverage.ofFlagsWithin"] = ("OfFlags", "tolerance"),
    };

    [Fact]
    public void NoFSharpTypeLeaks()
    {
        // The implicit conversions are the one bridge to the opt-in packages, and no caller names their F# side.
        // ToPlotly hands over the chart type that Plotly.NET's own C# users work with.
        var leaks =
            from type in Facade.GetExportedTypes()
            from member in type.GetMembers(Own).Append(type)
            from used in TypesIn(member).SelectMany(Unfold)
            where used.Assembly != Facade && used.Namespace?.StartsWith("System", StringComparison.Ordinal) != true
            where !(member.Name == "op_Implicit" && used.Name == type.Name) && !(member.Name == "ToPlotly" && used.Namespace == "Plotly.NET")
            select $"{type.Name}.{member.Name} uses {used}";

        Assert.Empty(leaks);
    }

    [Fact]
    public void EveryPublicFSharpMemberHasACounterpart()
    {
        var members = (
            from type in Libraries.SelectMany(library => library.GetExportedTypes())
            from member in type.GetMembers(Own)
            where member is not (MethodBase { IsSpecialName: true } or Type) && member.Name is not ("Equals" or "GetHashCode" or "CompareTo")
            where member.Name != "ToString" || !member.IsDefined(typeof(System.Runtime.CompilerServices.CompilerGeneratedAttribute))
            select (Type: NameOf(type), member.Name)).ToArray();

        Assert.Contains(("Model", "confidenceSet"), members);
        Assert.Empty(members.Where(member => !HasCounterpart(member.Type, member.Name)).Select(member => $"{member.Type}.{member.Name}").ToArray());
        Assert.Empty(Respelled.Keys.Except(members.Select(member => $"{member.Type}.{member.Name}")));
    }

    [Fact]
    public void OneUsingBringsEverythingAndClashesWithNothingThatIsImplicit()
    {
        string[] implicitUsings = ["System", "System.Collections.Generic", "System.IO", "System.Linq", "System.Net.Http", "System.Threading", "System.Threading.Tasks"];
        var taken = new[] { typeof(object), typeof(Console), typeof(Enumerable), typeof(LinkedList<>), typeof(Uri), typeof(HttpClient), typeof(Parallel) }
            .SelectMany(type => type.Assembly.GetExportedTypes())
            .Where(type => !type.IsNested && implicitUsings.Contains(type.Namespace))
            .Select(type => type.Name);

        Assert.All(Facade.GetExportedTypes(), type => Assert.Equal("Waldo.CSharp", type.Namespace));
        Assert.Empty(Facade.GetExportedTypes().Select(type => type.Name).Intersect(taken));
    }

    [Fact]
    public void TheFacadeNeedsNoOptInPackage() =>
        Assert.DoesNotContain(Facade.GetReferencedAssemblies(), name => name.Name is "Waldo.LightGbm" or "Waldo.Onnx" or "Waldo.Verification");

    private static string NameOf(Type type) => type.Name.EndsWith("Module", StringComparison.Ordinal) ? type.Name[..^"Module".Length] : type.Name;

    // `withPrior` is either the method WithPrior or the property Prior of an option record.
    private static bool HasCounterpart(string type, string member)
    {
        MemberInfo[] Find(string owner, string name) => Facade.GetType($"Waldo.CSharp.{owner}")?.GetMember(name, Own | BindingFlags.IgnoreCase) ?? [];
        if (Respelled.TryGetValue($"{type}.{member}", out var other))
        {
            var found = other.Member.Split('.') is [not "" and var owner, var name] ? Find(owner, name) : Find(type, other.Member);
            return found.OfType<MethodBase>().Any(method => other.Parameter is null || method.GetParameters().Any(own => own.Name == other.Parameter));
        }

        return Find(type, member) is not []
            || (member.StartsWith("with", StringComparison.Ordinal) && Find(type, member[4..]) is [PropertyInfo { CanWrite: true }]);
    }

    private static IEnumerable<Type> TypesIn(MemberInfo member) => member switch
    {
        Type type => type.GetInterfaces().Append(type.BaseType ?? typeof(object)),
        MethodInfo method => method.GetParameters().Select(parameter => parameter.ParameterType).Append(method.ReturnType),
        ConstructorInfo constructor => constructor.GetParameters().Select(parameter => parameter.ParameterType),
        FieldInfo field => [field.FieldType],
        _ => [],
    };

    private static IEnumerable<Type> Unfold(Type type) =>
        type.GetElementType() is { } element ? Unfold(element) : type.GenericTypeArguments.SelectMany(Unfold).Append(type);
}
