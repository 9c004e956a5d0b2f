"""What state evolution needs to know of an output channel."""

from typing import Protocol, runtime_checkable

from exitlab.base.arrays import FloatArray


@runtime_checkable
class OutputChannel(Protocol):
    """A memoryless receiver that is blind to the phase of the field W. Any object with a method `gain` is one.

    State evolution needs only the gain g, since T1(nu) = nu (1 - g) / g for the mean of g (the paper's Section VI-B).

    Examples:
        >>> from exitlab import Link, predict
        >>> class Coherent:                       # sees W itself, in noise of variance 1
        ...     def gain(self, magnitude, variance):
        ...         return variance / (variance + 1) + 0 * magnitude
        >>> predict(Link(noise="electrical"), 10, channel=Coherent()).rate.round(2)
        array([2.52])
    """

    def gain(self, magnitude: FloatArray, variance: FloatArray, /) -> FloatArray:
        """The share of the prior variance that a sample removes: E|E[W | Y] - p|^2 / variance for W ~ CN(p, variance).

        Args:
            magnitude: |p|, in the link's units of field.
            variance: The prior variance, in the link's units of power. It broadcasts with `magnitude`.

        Returns:
            g, from 0 to 1.
        """
