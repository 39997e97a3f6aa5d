namespace Waldo.CSharp;

// The opt-in packages (Waldo.LightGbm, Waldo.Onnx, Waldo.Verification) take and return the F# library's own opaque
// values. These conversions let C# pass them straight in and out, without naming their types, and without this package
// depending on those.

public readonly partial record struct Seed
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Seed(Waldo.Seed value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Seed(Seed value) => value.Core;
}

public sealed partial class Space
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Space(Waldo.Space value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Space(Space value) => value.Core;
}

public sealed partial class Prior
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Prior(Waldo.Prior value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Prior(Prior value) => value.Core;
}

public sealed partial record Layout
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Layout(Waldo.Layout value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Layout(Layout value) => value.Core;
}

public sealed partial class Simulator
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Simulator(Waldo.Simulator value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Simulator(Simulator value) => value.Core;
}

public sealed partial class Simulations
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Simulations(Waldo.Simulations value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Simulations(Simulations value) => value.Core;
}

public sealed partial class Estimator
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Estimator(Waldo.Estimator value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Estimator(Estimator value) => value.Core;
}

public sealed partial class Features
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Features(Waldo.Features value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Features(Features value) => value.Core;
}

public sealed partial class Statistic
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Statistic(global::Waldo.Statistic value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator global::Waldo.Statistic(Statistic value) => value.Core;
}

public sealed partial class Calibrator
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Calibrator(Waldo.Calibrator value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Calibrator(Calibrator value) => value.Core;
}

public sealed partial class UserParts
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator UserParts(Waldo.UserParts value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.UserParts(UserParts value) => value.Core;
}

public sealed partial class Model
{
    /// <summary>Takes the value from F# code or an opt-in package.</summary>
    public static implicit operator Model(Waldo.Model value) => new(value);

    /// <summary>Hands the value to F# code or an opt-in package.</summary>
    public static implicit operator Waldo.Model(Model value) => value.Core;
}
