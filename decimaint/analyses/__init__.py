"""Questions about any decision: the value of data, sensitivity, comparisons and forecasts."""
