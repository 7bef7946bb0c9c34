"""The cad-assembly command. It only parses arguments, calls the other packages and prints.

In: the command line. Out: text, and the exit status.
"""
