"""From raw pixels to electrons along the orders: bias, traces, scattered light and the flat."""
