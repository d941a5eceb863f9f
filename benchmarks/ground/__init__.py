"""The proving ground: random buildings, robots and troubles, with no outside data."""
