"""netCDF in each of its formats. The right values are those that netCDF4 reads, with masked ones missing."""
import netCDF4
import numpy as np

from cases import NUMBERS, Case

FORMATS = ["NETCDF4", "NETCDF4", "NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET",
           "NETCDF3_64BIT_DATA"]


def create(case, rows):
    form = FORMATS[case.number % 7]
    file = netCDF4.Dataset(case.path, "w", **case.note(format=form))
    file.createDimension("simulation", case.pick(rows, None))
    file.title = "Simulations"
    return file, form


def read(file, name):
    return np.ma.filled(file[name][...].astype("f8"), np.nan)


def packing(case):
    """Fill values, missing values, valid ranges, scales, and values that were never written."""
    rows, width = case.rows(), case.between(1, 5)
    file, form = create(case, rows)
    with file:
        file.createDimension("feature", width)
        file.createVariable("a", "f8", ["simulation"])[:] = case.array(rows, "f8", gaps=False)
        wide = form in ("NETCDF4", "NETCDF3_64BIT_DATA")
        dtype = np.dtype(case.pick(*(NUMBERS if wide else ["i1", "i2", "i4", "f4", "f8"])))
        values, options, attributes = case.array((rows, width), dtype), {}, {}
        # netCDF4 masks the default fill value of bytes too, which netCDF's conventions advise against.
        if dtype.itemsize == 1 or case.chance():
            options["fill_value"] = np.nan_to_num(values[0, 0])
        if form.startswith("NETCDF4"):
            options.update(zlib=case.chance(), shuffle=case.chance(), fletcher32=case.chance(),
                           endian=case.pick("little", "big"))
            dtype = dtype.newbyteorder(options["endian"])
        if case.chance(0.4):
            attributes["missing_value"] = np.nan_to_num(values[-2:, 0])[:case.between(1, 2)]
        if case.chance(0.3):
            low, high = np.sort(np.nan_to_num(values[:2, -1]))
            attributes.update(case.pick(dict(valid_min=low), dict(valid_max=high), dict(valid_range=[low, high])))
        real = case.pick(np.float64, np.float32)
        for name in ["scale_factor", "add_offset"]:
            if case.chance():
                attributes[name] = real(case.random.uniform(0.01, 3))
        x = file.createVariable("x", dtype, ["simulation", "feature"], **case.note(**options))
        x.setncatts(case.note(**attributes))
        x.set_auto_maskandscale(False)
        x[-1] = values[-1]
        stop = case.pick(rows, rows // 2)
        x[:stop] = values[:stop]
    with netCDF4.Dataset(case.path) as file:
        # netCDF4 scales in single precision where it can, and Waldo always in double.
        is_scaled = "scale_factor" in attributes or "add_offset" in attributes
        is_single = real is np.float32 or dtype.itemsize < 8
        case.expect(["a"], [read(file, "a")], [read(file, "x")], ["x"], tolerance=1e-6 if is_scaled and is_single else 0)


def labels(case):
    """Matrices whose columns are named by a coordinate, as xarray writes them."""
    rows = case.rows()
    file, form = create(case, rows)
    names = dict(parameter=case.shuffled(["a", "b"]), feature=case.shuffled(["on", "off", "ratio"]))
    arrays = {axis: case.array((rows, len(names[axis])), "f8", gaps=False) for axis in names}
    with file:
        file.createDimension("letter", 5)
        for axis, variable in [("parameter", "theta"), ("feature", "x")]:
            file.createDimension(axis, len(names[axis]))
            file.createVariable(variable, "f8", ["simulation", axis])[:] = arrays[axis]
            if form == "NETCDF4":
                file.createVariable(axis, str, [axis])[:] = np.array(names[axis], object)
            else:
                file.createVariable(axis, "S1", [axis, "letter"])[:] = netCDF4.stringtochar(np.array(names[axis], "S5"))
    thetas = [arrays["parameter"][:, names["parameter"].index(name)] for name in "ab"]
    case.expect(["a", "b"], thetas, [arrays["feature"]], ["x"], names["feature"])


def unsigned(case):
    """The classic model has only signed integers, and an attribute that says otherwise."""
    rows, size = case.rows(), case.pick(1, 2, 4)
    values = case.array(rows, f"u{size}")
    file, _ = create(case, rows)
    with file:
        file.createVariable("a", "f8", ["simulation"])[:] = np.ones(rows)
        x = file.createVariable("x", f"i{size}", ["simulation"], fill_value=-1)
        x.set_auto_maskandscale(False)
        x[:] = values.view(f"i{size}")
        x._Unsigned = "true"
    case.expect(["a"], [np.ones(rows)], [np.where(values == 256 ** size - 1, np.nan, values)], ["x"])


def axes(case: Case) -> None:
    """A scan over one to three parameters, whose data has its axes in any order, and often of one length."""
    parameters, common = case.shuffled(["a", "b", "c"])[:case.between(1, 3)], case.between(2, 6)
    lengths = {axis: case.pick(common, common, case.between(1, 6)) for axis in [*parameters, "bin"]}
    lengths[parameters[0]] = common
    coordinates = [case.random.normal(size=lengths[axis]) for axis in parameters]
    x, order = case.random.normal(size=list(lengths.values())), case.shuffled(list(lengths))
    file, _ = create(case, 1)
    with file:
        for axis, length in case.note(**lengths).items():
            file.createDimension(axis, length)
        for axis, values in zip(parameters, coordinates):
            file.createVariable(axis, "f8", [axis])[:] = values
        file.createVariable("x", "f8", case.note(order=order)["order"])[:] = x.transpose([list(lengths).index(axis) for axis in order])
    thetas = [grid.ravel() for grid in np.meshgrid(*coordinates, indexing="ij")]
    case.expect(parameters, thetas, [x.reshape(-1, lengths["bin"])], ["x"])


WRITERS = [(packing, 105), (labels, 14), (unsigned, 7), (axes, 70)]
