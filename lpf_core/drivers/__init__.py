"""What moves demand and is known ahead: prices, promotions, holidays and events, and their effects."""
