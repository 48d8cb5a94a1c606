"""Times for an output table."""

import numpy as np


def format_times(microseconds: np.ndarray, numeric: bool) -> list[str]:
    """Exact seconds if `numeric`, else ISO 8601 in UTC with as many decimals as any needs."""
    ticks = np.asarray(microseconds, dtype=np.int64)
    if numeric:
        texts = [
            f"{'-' * (tick < 0)}{abs(tick) // 10**6}.{abs(tick) % 10**6:06}".rstrip("0").rstrip(
                "."
            )
            for tick in ticks.tolist()
        ]
    else:
        unit = "us" if np.any(ticks % 10**3) else "ms" if np.any(ticks % 10**6) else "s"
        stamps = ticks.astype("datetime64[us]").astype(f"datetime64[{unit}]")
        texts = np.datetime_as_string(stamps, timezone="UTC").tolist()
    return texts
