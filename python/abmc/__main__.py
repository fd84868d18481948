import sys

from abmc_command import main

sys.exit(main())
