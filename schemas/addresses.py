"""Where tailcast's servers listen."""

LOOPBACK = "127.0.0.1"
LOOPBACK_NAMES = (LOOPBACK, "localhost", "::1")
# Whoever points a run at `tailcast serve` tells it in this variable where the report is served.
REPORT_URL_VARIABLE = "TAILCAST_REPORT_URL"
