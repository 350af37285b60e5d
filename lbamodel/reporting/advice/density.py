"""The OFL's density as a smooth curve. sliders.html draws the same one, widened by σb."""

import numpy as np

_KERNELS = 1000


def log_kernels(ofl: np.ndarray) -> tuple[np.ndarray, float]:
    """The centres and SD of normal kernels in ln OFL, which put no weight below 0 t."""
    logs = np.sort(np.log(ofl[ofl > 0]))
    half = len(logs) // 2
    # Silverman's rule, but from the shortest half of the draws. A closed fishery makes a second mode, at the
    # bycatch, and the SD or interquartile range would then span both and smear them together.
    spread = np.min(logs[half:] - logs[: len(logs) - half]) / 1.349 or logs.std() or 0.01
    sd = 1.2 * spread * len(logs) ** -0.2
    return np.quantile(logs, (np.arange(_KERNELS) + 0.5) / _KERNELS), float(sd)


def density(ofl: np.ndarray, at_t: np.ndarray) -> np.ndarray:
    """Per t. Draws of exactly 0 t keep their share, and are not drawn."""
    centres, sd = log_kernels(ofl)
    z = (np.log(at_t)[:, None] - centres) / sd
    return np.mean(ofl > 0) * np.exp(-z * z / 2).mean(axis=1) / (sd * at_t * np.sqrt(2 * np.pi))
