"""The one-dimensional distribution that every learner returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats, RandomSource, as_real, as_reals, as_shape
from .._arrays import stored, under_prefix, with_prefix
from .._errors import ignore_underflow
from .._law import (
    Law,
    QuantileTable,
    check_logarithms,
    checked_tail,
    fit_pieces,
    law_from_arrays,
    law_to_arrays,
    log_mass,
    log_tail,
    misplaced_share,
    truncate_law,
)
from ._report import Report
from ._summaries import Summaries

if TYPE_CHECKING:
    from .._frames import Schema

DEFAULT_TOLERANCE = 1e-10
# The table may use this share of the tolerance. The rest is for the law and for unchecked u.
_TABLE_SHARE = 0.5


class Distribution(Summaries):
    """A one-dimensional distribution that samples by inversion, one uniform a variate.

    Make one with `from_density`, `from_cdf`, `from_quantile`, `from_hazard`, `from_data`,
    `from_table`, `from_cdf_table`, `from_histogram`, `from_pmf`, `mixture` or `load`. It is
    immutable, picklable and safe to share between threads. It has the methods of a frozen SciPy
    distribution. Its functions take arrays of any shape, give NaN for NaN, and give a scalar for a
    scalar.

    Attributes
    ----------
    report : Report
        The method, the table's size, the measured error and the learning history.

    See Also
    --------
    from_density, from_data, Joint

    Examples
    --------
    >>> wait = npext.from_density(lambda x: np.exp(-x), (0, np.inf))
    >>> round(wait.mean(), 6), round(float(wait.cdf(1)), 6)
    (1.0, 0.632121)
    >>> wait.sample((2, 3), rng=1).shape
    (2, 3)
    """

    _kind = "univariate"
    _tol: float
    _schema: Schema | None = None  # the name and type of the frame's column that was learned

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("make a Distribution with npext.from_density, from_data or their kin")

    @classmethod
    def _assemble(cls, law: Law, table: QuantileTable, tol: float, report: Report) -> Self:
        self = object.__new__(cls)
        self.__dict__.update(_law=law, _table=table, _tol=tol, report=report)
        return self

    def _with_schema(self, schema: Schema | None) -> Self:
        copy = self._assemble(self._law, self._table, self._tol, self.report)
        copy.__dict__["_schema"] = schema
        return copy

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = with_prefix("law", law_to_arrays(self._law)) | {"tol": np.array(self._tol)}
        if (pieces := self._table.pieces) is not None:
            arrays["pieces"] = pieces
        if self._schema is not None:
            arrays["schema"] = np.frombuffer(self._schema.to_json().encode(), np.uint8)
        return arrays | with_prefix("report", self.report.to_arrays())

    @classmethod
    @ignore_underflow
    def _from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        law = law_from_arrays(under_prefix("law", arrays))
        table = QuantileTable(law, stored(arrays, "pieces", 2) if "pieces" in arrays else None)
        tol = float(stored(arrays, "tol", 0))
        if not 1e-15 <= tol <= 1:
            raise ValueError("the tolerance is out of range")
        plain = cls._assemble(law, table, tol, Report.from_arrays(under_prefix("report", arrays)))
        if "schema" not in arrays:
            return plain
        from .._frames import Schema

        schema = Schema.from_json(stored(arrays, "schema", 1, np.uint8).tobytes())
        if len(schema.columns) != 1:
            raise ValueError("the names and types are not those of one column")
        return plain._with_schema(schema)

    def __repr__(self) -> str:
        law, report = self._law, self.report
        parts = [report.method, "support [{:g}, {:g}]".format(*law.support)]
        if law.rounds_up:
            parts.append("whole numbers")
        elif law.atoms.size:
            parts.append(f"{law.atoms.size:,} point mass{'es' * (law.atoms.size > 1)}")
        parts.append(f"median {self.median():g}")
        if report.error:
            parts.append(f"error {report.error:.1e}")
        return f"<npext.Distribution: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        from ..interop import summary

        law, report = self._law, self.report
        facts = {"method": report.method, "support": "[{:g}, {:g}]".format(*law.support)}
        if law.atoms.size or law.rounds_up:
            facts["point masses"] = (
                "on the whole numbers" if law.rounds_up else f"{law.atoms.size:,}"
            )
        if report.error:
            facts["error"] = f"{report.error:.1e}"
        return summary(self, facts)

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density of the continuous part, or `pmf` if there is no such part."""
        law = self._law
        return (law.pdf if law.has_density else law.pmf)(as_reals(x, "x"))[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `pdf`, with a warning where the tail was not resolved."""
        if not self._law.has_density:
            return self.logpmf(x)
        x = as_reals(x, "x")
        check_logarithms(self._law, x)
        return self._law.logpdf(x)[()]

    def pmf(self, x: ArrayLike) -> Any:
        """Return the probability of exactly `x`, which is 0 except at a point mass."""
        return self._law.pmf(as_reals(x, "x"))[()]

    def logpmf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `pmf`, with a warning where the tail was not resolved."""
        x = as_reals(x, "x")
        if not self._law.has_density:
            check_logarithms(self._law, x[x == np.rint(x)])
        return log_mass(self._law, x)[()]

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of a value at or below `x`."""
        return checked_tail(self._law, self._law.cdf(as_reals(x, "x")), upper=False)[()]

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability of a value above `x`, accurately where it is tiny."""
        return checked_tail(self._law, self._law.sf(as_reals(x, "x")), upper=True)[()]

    def logcdf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `cdf`, accurately in both tails."""
        return self._log_tail(as_reals(x, "x"), upper=False)

    def logsf(self, x: ArrayLike) -> Any:
        """Return the logarithm of `sf`, accurately in both tails."""
        return self._log_tail(as_reals(x, "x"), upper=True)

    def _log_tail(self, x: Floats, upper: bool) -> Any:
        # The upper tail is already empty at the last value, so the next one stands for it.
        next_value = np.floor(x) + upper
        check_logarithms(self._law, x if self._law.has_density else next_value, upper)
        return log_tail(self._law, x, upper)[()]

    @ignore_underflow
    def truncate(self, low: float | None = None, high: float | None = None) -> Distribution:
        """Return the distribution given that the value lies in [low, high].

        Parameters
        ----------
        low, high : float, optional
            The ends, which are included. None or an infinity leaves that side open.

        Returns
        -------
        Distribution

        Raises
        ------
        ValueError
            If the range has no probability, or lies beyond what the table resolves.
        """
        low = -np.inf if low is None else as_real(low, "low")
        high = np.inf if high is None else as_real(high, "high")
        if low > high:
            raise ValueError(f"low must not exceed high, got ({low}, {high}); put low first")
        law = truncate_law(self._law, low, high)
        details = {"source": self.report.method, "range": (low, high)}
        kept = float(self._law.cdf(high) - self._law.cdf(low) + self._law.pmf(low))
        inherited = min(2 * self._learning_error / max(kept, 1e-300), 1.0) if low < high else 0.0
        truncated = compile_derived(law, "truncate", details, self._tol, inherited)
        return truncated._with_schema(self._schema)

    def sample_frame(self, size: int, *, rng: RandomSource = None) -> Any:
        """Draw values as a data frame of one column.

        Parameters
        ----------
        size : int
            The number of rows.
        rng : seed, BitGenerator or Generator, optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        DataFrame
            With the library, name and type of the frame that was learned, so that draws for a
            column of integers are rounded. If there was no frame, it is a pandas frame, or a
            polars one where only polars is installed.

        See Also
        --------
        sample : The same draws, as an array of numbers.

        Examples
        --------
        >>> npext.from_pmf([1, 2, 3], [2, 1, 1]).sample_frame(5, rng=1).shape
        (5, 1)
        """
        from .._frames import one_column_frame, plain_frame

        if len(as_shape(size)) != 1:
            raise ValueError(f"size must be one number of rows, got {size!r}")
        values = self.sample(size, rng=rng)
        if self._schema is None:
            return plain_frame(values[:, None], [0])
        return one_column_frame(self._schema, values, self.support())

    @property
    def _learning_error(self) -> float:
        """The reported error, unless it is only the table's, which a new table replaces."""
        error = self.report.error or 0.0
        return error if error > self._tol else 0.0

    def to_scipy(self) -> Any:
        """Return a frozen ``scipy.stats`` distribution that samples through this table.

        Returns
        -------
        rv_continuous_frozen or rv_discrete_frozen

        Raises
        ------
        ValueError
            If the distribution has both a density and point masses: SciPy has no such kind.
        """
        from ..interop import to_scipy

        return to_scipy(self)

    def to_random_variable(self) -> Any:
        """Return a SciPy random variable, as ``scipy.stats.make_distribution`` makes them.

        It takes shifts and scales, ``truncate``, ``order_statistic`` and ``Mixture``.

        Raises
        ------
        ValueError
            If SciPy has no kind of random variable for this distribution.
        """
        from ..interop import to_random_variable

        return to_random_variable(self)

    def plot(self, ax: Any = None, *, data: ArrayLike | None = None) -> Any:
        """Draw the density, the distribution function and any point masses.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        data : array_like, optional
            Data to show behind the curves.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ..interop import plot

        return plot(self, ax, data)


@ignore_underflow
def compile_law(
    law: Law,
    method: str,
    error: float | None = None,
    history: Iterable[float] = (),
    details: Mapping[str, Any] | None = None,
    tol: float = DEFAULT_TOLERANCE,
    add_table_error: bool = False,
    slack: float = 0.0,
) -> Distribution:
    """Compile a law into a quantile table within `tol` of it.

    `error` is the learner's measure of the law. None means that the law is exact, and reports
    the table's own error. A u-error below `slack` is accepted even in the tails, so that the
    table does not follow the noise of a rough law.
    """
    allowed = _TABLE_SHARE * tol
    if add_table_error and (error or 0.0) < 0.9 * tol:
        allowed = min(allowed, 0.95 * (tol - (error or 0.0)))
    pieces, table_error = fit_pieces(law, allowed, slack) if law.layers else (None, 0.0)
    table = QuantileTable(law, pieces, trusted=True)
    if error is None or add_table_error:
        error = table_error + (error or 0.0)
    report = Report(method, error, table.size, table.nbytes, history, details or {})
    return Distribution._assemble(law, table, tol, report)


def compile_derived(
    law: Law, method: str, details: Mapping[str, Any], tol: float, inherited: float
) -> Distribution:
    """Compile a law made from other distributions, which bring their errors along."""
    error = max(misplaced_share(law), inherited)
    slack = misplaced_share(law) / 100 if misplaced_share(law) > 100 * tol else 0.0
    return compile_law(law, method, error, (), details, tol, add_table_error=True, slack=slack)
