import sys

from rtrumpet.cli import main

sys.exit(main())
