"""What every package needs and none owns: errors, files, documents, transforms, URDF and progress.

In: users' files and plain arrays. Out: checked values, or an error that names the place and the remedy.
"""
