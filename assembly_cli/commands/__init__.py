"""One module for each command.

In: the parsed options, given to `main(options)`. Out: whether the command succeeded.
"""
