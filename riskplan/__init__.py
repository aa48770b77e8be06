"""riskplan: when and where to inspect and repair a deteriorating structure.

The names in __init__.pyi are the public interface; the modules beneath are not. They load on first
use, so importing the package, which registers its gymnasium environments, stays quick.
"""

import lazy_loader

from riskplan.registration import register_environments

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

register_environments()
del lazy_loader, register_environments
