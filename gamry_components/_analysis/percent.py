"""Shares of |Z| in words."""


def percent(share: float) -> str:
    """`0.52 %`, `3.0 %` or `120 %`."""
    return f"{100 * share:.0f} %" if share >= 0.0995 else f"{100 * share:#.2g} %"
