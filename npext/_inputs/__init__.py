"""A user's function, record or table, checked and made clean once."""

from ._alignment import aligned
from ._bounds import bounds_by_sign
from ._calendar import Calendar, calendar_of_dates
from ._call_forms import without_vectorize
from ._caller import Caller
from ._cdf_table import read_cdf_table
from ._censoring import CensoredRecord, as_censored, is_censored_data
from ._density_function import DensityFunction, quietly, require_callable, require_one_variable
from ._digit_dates import calendar_of_integers
from ._discrete_law import is_discrete_law, shapes_and_location, support_of, unpack
from ._family_function import FamilyFunction, bind_parameters
from ._fill_values import warn_of_fill_values
from ._joint_function import JointFunction
from ._mass_function import MassFunction
from ._period import wrapped
from ._record import (
    Record,
    Rows,
    as_record,
    check_weight_kind,
    clean_rows,
    record_of,
    warn_of_changed_integers,
)
from ._scipy_law import has_only_a_cdf, is_law, target_of_law
from ._sorting import first_of_each
from ._spacing import EXACT_INTEGERS, are_single, are_whole, common_step, evenly_spaced
from ._table_entries import (
    as_entries,
    as_listed,
    as_table_reals,
    counts_or_zero,
    rising,
    without_negative_rounding,
)
from ._target import DensityTarget, as_marks, as_tolerance
from ._totals import warn_of_totals
from ._weights import effective_size, kish_size
