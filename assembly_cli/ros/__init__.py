"""The nodes that join several packages."""
