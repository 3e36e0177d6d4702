"""Reading holdings: plain tables, dated positions, ledgers of trades, and brokers' exports."""
