"""`cosim hosting-capacity`: give PV to more and more homes, in random orders, until a limit is broken."""

from cosim.studies.hosting.study import hosting_capacity

__all__ = ["hosting_capacity"]
