namespace Waldo.LightGbm

open System
open System.Runtime.InteropServices
open Waldo

/// The part of LightGBM's C API (c_api.h) that Waldo calls. Every function returns 0 on success.
module internal Native =
    [<Literal>]
    let Library = "lib_lightgbm"

    [<Literal>]
    let Float32 = 0

    [<Literal>]
    let Float64 = 1

    [<DllImport(Library, EntryPoint = "LGBM_GetLastError")>]
    extern nativeint lastError()

    [<DllImport(Library, EntryPoint = "LGBM_DatasetCreateFromMat")>]
    extern int createDataset(
        double[] _cells,
        int _cellType,
        int _rows,
        int _columns,
        int _isRowMajor,
        string _settings,
        nativeint _reference,
        nativeint& _dataset
    )

    [<DllImport(Library, EntryPoint = "LGBM_DatasetSetField")>]
    extern int setField(nativeint _dataset, string _name, float32[] _values, int _count, int _valueType)

    [<DllImport(Library, EntryPoint = "LGBM_DatasetFree")>]
    extern int freeDataset(nativeint _dataset)

    [<DllImport(Library, EntryPoint = "LGBM_BoosterCreate")>]
    extern int createBooster(nativeint _dataset, string _settings, nativeint& _booster)

    [<DllImport(Library, EntryPoint = "LGBM_BoosterAddValidData")>]
    extern int addValidation(nativeint _booster, nativeint _dataset)

    [<DllImport(Library, EntryPoint = "LGBM_BoosterUpdateOneIter")>]
    extern int addTree(nativeint _booster, int& _isFinished)

    [<DllImport(Library, EntryPoint = "LGBM_BoosterGetEval")>]
    extern int evaluate(nativeint _booster, int _datasetIndex, int& _count, double& _loss)

    [<DllImport(Library, EntryPoint = "LGBM_BoosterSaveModelToString")>]
    extern int describe(
        nativeint _booster,
        int _firstTree,
        int _trees,
        int _importanceType,
        int64 _capacity,
        int64& _length,
        [<Out>] byte[] _text
    )

    [<DllImport(Library, EntryPoint = "LGBM_BoosterFree")>]
    extern int freeBooster(nativeint _booster)

    /// Raises LightGBM's last error on this thread, unless a call succeeded.
    let check (status: int) : unit =
        if status <> 0 then
            let message = string (Marshal.PtrToStringUTF8(lastError ()))
            Problem.fail $"LightGBM failed: {message.ReplaceLineEndings(String.Empty)}"

    /// Why the library does not load on a platform, and what to do about it.
    let advice (platform: OSPlatform) (processor: Architecture) : string =
        let remedy =
            if processor <> Architecture.X64 then
                $"Its package is for x64 processors only, and this process runs on {processor}. Choose another estimator or calibrator"
            elif platform = OSPlatform.Windows then
                "It needs the Visual C++ Redistributable for x64: install that"
            elif platform = OSPlatform.OSX then
                "It needs OpenMP: run `brew install libomp`"
            else
                "It needs glibc and OpenMP (libgomp.so.1): on Debian or Ubuntu, run `apt-get install libgomp1`"

        $"LightGBM's native library, {Library}, could not be loaded. {remedy}."

    /// The error that using the library would end in, if it cannot be loaded.
    let loadFailure () : AnyWaldoException option =
        try
            lastError () |> ignore
            None
        with
        | :? DllNotFoundException
        | :? BadImageFormatException
        | :? EntryPointNotFoundException as error ->
            let platform =
                [ OSPlatform.Windows; OSPlatform.OSX ]
                |> List.tryFind RuntimeInformation.IsOSPlatform
                |> Option.defaultValue OSPlatform.Linux

            Some(AnyWaldoException(advice platform RuntimeInformation.ProcessArchitecture, error))
