"""What the product is run against: played robots and devices, and other controllers."""
