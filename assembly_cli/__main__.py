import sys

from assembly_cli.main import main

sys.exit(main())
