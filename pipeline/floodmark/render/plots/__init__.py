"""Pictures for ``--plot``. Only these modules import Matplotlib."""
