"""Resolution enhancement and band fitting for infrared, Raman and UV-vis spectra.

The public names are listed in ``__init__.pyi``. Each is imported when first used, which keeps start-up quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"
