"""Double-kernel regression of the VaR on the return of the day before (Yu and Jones 1998; Cai and Wang 2008)."""
