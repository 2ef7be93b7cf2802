"""Numbers as the terminal and the report both write them."""


def money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def figure(value: float) -> str:
    """About three significant digits, and never an exponent."""
    size = abs(value)
    decimals = 0 if size >= 100 or size == 0 else 1 if size >= 10 else 2 if size >= 0.1 else 4
    return f"{value:,.{decimals}f}"


def percent(share: float) -> str:
    decimals = 0 if share in (0, 1) or 0.01 <= share <= 0.99 else 1
    return f"{share * 100:.{decimals}f} %"


KPI_LABELS = {
    "gnbs": "gNBs on air",
    "objective": "Objective",
    "min_rate_mbps": "Lowest rate (Mbit/s)",
    "p5_rate_mbps": "5th percentile rate (Mbit/s)",
    "median_rate_mbps": "Median rate (Mbit/s)",
    "mean_rate_mbps": "Mean rate (Mbit/s)",
    "mean_peb_m": "Mean PEB (m)",
    "median_peb_m": "Median PEB (m)",
    "p80_peb_m": "80th percentile PEB (m)",
    "p95_peb_m": "95th percentile PEB (m)",
    "max_peb_m": "Worst PEB (m)",
    "nr_share": "Share on 5G",
    "within_1m_share": "Share within 1 m",
    "within_3m_share": "Share within 3 m",
    "within_10m_share": "Share within 10 m",
    "coverage_share": "Share covered",
    "nr_coverage_share": "Share covered by 5G",
    "spent": "Spent",
    "balance": "Left",
    "total_cost": "Total cost",
    "present_cost": "Present cost",
}


def kpi_text(name: str, value: float) -> str:
    if name.endswith("_share"):
        return percent(value)
    if name in ("gnbs", "spent", "balance", "total_cost", "present_cost"):
        return money(round(value))
    return figure(value)
