"""The males of a stock by themselves. MMB and retained catch need no more, so searches for an F run faster."""

from dataclasses import replace

import numpy as np

from lbamodel.population.stock import Stock


def males_of(stock: Stock, bins: np.ndarray | slice = slice(None)) -> Stock:
    """With only some `bins`, the result is good for one season's fishing but cannot grow."""
    male = stock.part_sex == 0
    cut = {
        name: np.ascontiguousarray(array[..., bins])
        for name, array in {
            "weight_t": stock.weight_t[:1],
            "mature": stock.mature[:1],
            "legal": stock.legal[:1],
            "molt_probability": stock.molt_probability[:, :1],
            "recruit_sizes": stock.recruit_sizes[:, :1],
            "selectivity": stock.selectivity[:, male],
        }.items()
    }
    return replace(
        stock,
        sexes=stock.sexes[:1],
        parts=tuple(part for part, kept in zip(stock.parts, male, strict=True) if kept),
        lag=stock.lag[male],
        natural_mortality=stock.natural_mortality[:, :1],
        growth=np.ascontiguousarray(stock.growth[:, :1]) if isinstance(bins, slice) else stock.growth[:, :1],
        bycatch_f=stock.bycatch_f[:, male],
        directed_share=stock.directed_share[:, male],
        **cut,  # type: ignore[arg-type]
    )


def mature_males(stock: Stock, numbers: np.ndarray) -> tuple[Stock, np.ndarray]:
    """A stock and numbers that give the same MMB at any F."""
    bins = stock.mature[0].any(axis=0)
    return males_of(stock, bins), np.ascontiguousarray(numbers[:, :1, :, bins])


def retained_sexes(stock: Stock) -> Stock:
    """A stock that gives the same retained catch at any F: the males, unless females are landed too."""
    return (
        stock
        if any(part.retained and part.sex != stock.sexes[0] for part in stock.parts)
        else males_of(stock)
    )
