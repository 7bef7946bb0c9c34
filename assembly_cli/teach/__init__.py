"""Teaching an order and grasps in the browser."""
