"""From sales to demand: returns, closures, stock-outs, outliers, part periods, and seasons that models miss."""
