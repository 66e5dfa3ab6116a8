"""From work orders and a register of assets to lives."""
