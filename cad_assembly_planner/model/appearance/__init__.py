"""The shapes, the visual meshes and the colours of links and parts."""
