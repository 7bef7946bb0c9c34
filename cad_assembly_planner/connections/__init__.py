"""The order that mates give: connection graphs, actions, and the steps that carry them out."""
