"""The file is the one that xarray would write."""

import h5py
import numpy as np
import xarray as xr

from lbamodel.results.netcdf import write_netcdf


def layout(path):
    found = {}

    def note(name, item):
        attributes = {key: repr(value) for key, value in item.attrs.items() if not key.endswith("_LIST")}
        if isinstance(item, h5py.Dataset):
            # Dimensions are numbered in the order of writing, so each number stands for its name.
            names = {
                each.attrs.get("_Netcdf4Dimid"): key for key, each in item.parent.items() if each.is_scale
            }
            for key in {"_Netcdf4Dimid", "_Netcdf4Coordinates"} & set(attributes):
                attributes[key] = [names[number] for number in np.ravel(item.attrs[key])]
            attributes |= {"as": (item.dtype, item.shape, repr(item.fillvalue))}
            attributes |= {"along": [[scale.name for scale in dim.values()] for dim in item.dims]}
        found[name] = attributes

    with h5py.File(path) as file:
        file.visititems(note)
    return found


def test_it_has_xarrays_layout_and_reads_back_whole(tmp_path):
    rng, sample = np.random.default_rng(1), ("chain", "draw")
    coords = {"chain": [0, 1], "draw": np.arange(300), "bin": [f"mâle {i}" for i in range(30)]}
    plain = {
        "ofl": (sample, np.where(rng.random((2, 300)) < 0.1, np.nan, 1.5), {"units": "t"}),
        "counts": ((*sample, "bin"), rng.poisson(2, (2, 300, 30)).astype("int16")),
        "turned": (("bin", "chain"), rng.random((2, 30)).astype("float32").T, {"units": "m²"}),
    }
    other = {
        "diverging": (sample, rng.random((2, 300)) < 0.5),
        "unlabelled": (("chain", "k"), rng.random((2, 3))),
        "one": ((), 2.0),
    }
    groups = {
        "/": xr.Dataset(attrs={"seed": 1}),
        "posterior": xr.Dataset(plain | other, coords, {"sample_dims": ["chain", "draw"]}),
        "prior": xr.Dataset(plain, coords).assign_coords(size=("bin", np.arange(30.0))),
    }
    tree = xr.DataTree.from_dict(groups)
    write_netcdf(tree, tmp_path / "ours.nc", compress=True)
    tree.to_netcdf(tmp_path / "theirs.nc", engine="h5netcdf")

    assert layout(tmp_path / "ours.nc") == layout(tmp_path / "theirs.nc")
    with xr.open_datatree(tmp_path / "ours.nc", engine="h5netcdf") as read:
        xr.testing.assert_identical(read.load(), tree)
        assert read["posterior"]["counts"].encoding["zlib"]
