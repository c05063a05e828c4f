"""Plans and runs the electric tractors of a warehouse yard."""

from pkgutil import extend_path

# The generated msg and srv packages may be installed apart from these sources.
__path__ = extend_path(__path__, __name__)
