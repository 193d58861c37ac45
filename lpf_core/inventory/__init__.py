"""Safety stock, orders, and the simulation that ranks methods by the stock they would need."""
