"""A move's distinct outcomes, arranged for the sums that solvers take over them.

K_o is the kernel of outcome o: K_o[s, s′] = P(o, s′ | s). Outcomes with proportional kernels lead
every belief to the same successor, so they carry the same information and count as one.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from riskplan.arrays import Array, distinct_rows, normalised
from riskplan.chance import Stream, generator
from riskplan.model.problems.kernel import Kernel
from riskplan.planners.point_based.clock import Expired, check
from riskplan.planners.point_based.vectors import Plans, compressed, least_scores, rows_at_a_time

_FEW_STATES = 128
_DENSE_SHARE = 0.05  # With more states, dense products are faster if this share of the entries is not zero.
_MOST_DENSE_ENTRIES = 30_000_000
_ENTRIES_BETWEEN_CHECKS = 8_000_000
# Added to every state of a belief, so that an outcome which it rules out still gets a sensible plan:
# other beliefs will use the same vector.
_TRACE = 1e-24
_LEAST_ENTRY = 1e-24
_LIFT = 1e10  # Multiplies beliefs and kernels, whose products would be subnormal in single precision.


def merged(kernels: Sequence[Kernel]) -> tuple[Kernel, ...]:
    """One kernel for each class of proportional ones, without those that cannot occur.

    K = c K′ if K v = c K′ v for two random v, to twelve digits. One v would only determine c, and
    could not tell apart two kernels that lead from the same states to different ones.
    """
    states = kernels[0].factors[0].shape[0]
    probes = 1 + generator(0, Stream.TRAIN).random((2, states))
    images = np.array([kernel.backward(probes).ravel() for kernel in kernels])
    sizes = images.sum(axis=1)
    classes = distinct_rows(normalised(images))[1]
    result = []
    for each in dict.fromkeys(classes[sizes > 0].tolist()):
        members = np.flatnonzero(classes == each)
        likeliest = members[sizes[members].argmax()]  # A very rare one may have lost digits.
        result.append(_scaled(kernels[likeliest], sizes[members].sum() / sizes[likeliest]))
    return tuple(result)


def _scaled(kernel: Kernel, factor: float) -> Kernel:
    return kernel if factor == 1 else Kernel(factor * kernel.factors[0], *kernel.factors[1:])


def _nonzeros(kernel: Kernel) -> int:
    return sum(int((factor != 0).sum()) for factor in kernel.factors)


class Outcomes(ABC):
    def __init__(self, kernels: tuple[Kernel, ...]) -> None:
        self.kernels = kernels
        self.states = kernels[0].factors[0].shape[0]

    @staticmethod
    def of(kernels: Sequence[Kernel]) -> "Outcomes":
        distinct = merged(kernels)
        states = distinct[0].factors[0].shape[0]
        entries = len(distinct) * states**2
        is_dense = states <= _FEW_STATES or sum(map(_nonzeros, distinct)) >= _DENSE_SHARE * entries
        return (
            DenseOutcomes(distinct)
            if is_dense and entries <= _MOST_DENSE_ENTRIES
            else SparseOutcomes(distinct)
        )

    def __len__(self) -> int:
        return len(self.kernels)

    @cached_property
    def probabilities(self) -> Array:
        """(states, outcomes)"""
        return np.stack([kernel.backward(np.ones(self.states)) for kernel in self.kernels], axis=1)

    @abstractmethod
    def expected(self, values: Array) -> Array:
        """Σ_o K_o v, for values v (states,)."""

    @abstractmethod
    def least_by_state(self, vectors: Array) -> Array:
        """Σ_o min_α (K_o α)[s]: the cost to go of one who learns the state s a step late."""

    @abstractmethod
    def successors(self, points: Array, drawn: Array) -> Array:
        """b K_o for each point b and its own outcome o, which must be possible."""

    @abstractmethod
    def choose(self, points: Array, later: Plans, expired: Expired) -> tuple[Array, Array]:
        """Σ_o min_α b K_o α for each point b, and the plans (points, outcomes) that attain it."""

    @abstractmethod
    def combine(self, later: Plans, picks: Array) -> Array:
        """Σ_o K_o α_picks[o] for each row of picks."""


class DenseOutcomes(Outcomes):
    """The kernels stand side by side, and one product serves all outcomes."""

    def __init__(self, kernels: tuple[Kernel, ...]) -> None:
        super().__init__(kernels)
        matrices = [_dense(kernel) for kernel in kernels]
        self._total = np.sum(matrices, axis=0)
        self._stack = np.hstack(matrices)  # (states, outcomes × states)
        self._single = np.where(self._stack > _LEAST_ENTRY, _LIFT * self._stack, 0).astype(np.float32)

    def expected(self, values: Array) -> Array:
        return self._total @ values

    def least_by_state(self, vectors: Array) -> Array:
        projected = vectors @ self._stack.reshape(-1, self.states).T
        return projected.min(axis=0).reshape(self.states, len(self)).sum(axis=1)

    def successors(self, points: Array, drawn: Array) -> Array:
        joint = np.empty(points.shape)
        for outcome in np.flatnonzero(np.bincount(drawn)):
            rows = drawn == outcome
            joint[rows] = points[rows] @ self._stack[:, outcome * self.states : (outcome + 1) * self.states]
        return joint

    def choose(self, points: Array, later: Plans, expired: Expired) -> tuple[Array, Array]:
        # Single precision only chooses: `combine` costs the chosen plans in full.
        differences, scale = later.differences
        single = (_LIFT * (points + _TRACE)).astype(np.float32)
        picks = np.empty((len(points), len(self)), np.intp)
        least = np.empty(picks.shape)
        step = max(1, rows_at_a_time(max(len(later), self.states)) // len(self))
        for start in range(0, len(points), step):
            check(expired)
            rows = slice(start, start + step)
            scores = (single[rows] @ self._single).reshape(-1, self.states) @ differences
            best = scores.argmin(axis=1)
            picks[rows] = best.reshape(-1, len(self))
            least[rows] = scores[np.arange(len(best)), best].reshape(-1, len(self))
        return points @ self.expected(later.vectors[0]) + scale / _LIFT**2 * least.sum(axis=1), picks

    def combine(self, later: Plans, picks: Array) -> Array:
        return later.vectors[picks].reshape(len(picks), -1) @ self._stack.T


def _dense(kernel: Kernel) -> Array:
    first = kernel.factors[0]
    if len(kernel.factors) == 1 and isinstance(first, np.ndarray):
        return first
    return kernel.forward(np.eye(first.shape[0]))


class SparseOutcomes(Outcomes):
    """Many states, few of which each state leads to. Work goes with the entries that are not zero.

    A kernel is K_o = F_o L_o, where the second factor is mostly the identity. The F_o stand side by side,
    without empty columns, and each column knows its outcome and its row in the stack of I and the L_o.
    """

    def __init__(self, kernels: tuple[Kernel, ...]) -> None:
        super().__init__(kernels)
        firsts = []
        seconds = [sparse.eye_array(self.states)]
        sources = []
        for kernel in kernels:
            first = sparse.csc_array(kernel.factors[0])
            used = np.flatnonzero(np.diff(first.indptr))
            firsts.append(first[:, used])
            if len(kernel.factors) == 1:
                sources.append(used)
            else:
                sources.append(used + sum(second.shape[0] for second in seconds))
                seconds.append(sparse.csr_array(kernel.factors[1]))
        self._firsts = sparse.hstack(firsts, format="csr")  # (states, columns)
        self._seconds = sparse.vstack(seconds, format="csr")  # (sources, states)
        self._sources = np.concatenate(sources)
        self._outcomes = np.repeat(np.arange(len(kernels)), [len(each) for each in sources])
        self._by_state, self._pairs = self._by_outcome(self._firsts)
        self._typical = self._by_outcome(sparse.csr_array(self._firsts.sum(axis=0)[None]))[0].astype(
            np.float32
        )

    def _by_outcome(self, joint: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
        """From (rows, columns) to (pairs, sources), and each possible pair as row × outcomes + outcome."""
        joint = joint.tocsc().tocsr()  # The quickest way to sort each row.
        rows = np.repeat(np.arange(joint.shape[0]), np.diff(joint.indptr))
        pairs = rows * len(self) + self._outcomes[joint.indices]
        starts = np.flatnonzero(np.diff(pairs, prepend=-1))
        parts = joint.data, self._sources[joint.indices], np.append(starts, len(pairs))
        return sparse.csr_array(parts, (len(starts), self._seconds.shape[0])), pairs[starts]

    def _at_sources(self, by_state: Array) -> Array:
        """From values (states, ...) to (sources, ...)."""
        if self._seconds.shape[0] == self.states:
            return by_state
        return self._seconds.astype(by_state.dtype, copy=False) @ by_state

    def expected(self, values: Array) -> Array:
        return self._firsts @ self._at_sources(values)[self._sources]

    def least_by_state(self, vectors: Array) -> Array:
        least = np.min([self._by_state @ self._at_sources(vector) for vector in vectors], axis=0)
        return np.bincount(self._pairs // len(self), least, self.states)

    def successors(self, points: Array, drawn: Array) -> Array:
        # Simulations call this at every step with few points, where SciPy's overhead would dominate.
        rows, states = np.divmod(np.flatnonzero(points != 0), self.states)
        pairs = states * len(self) + drawn[rows]
        starts = self._by_state.indptr[np.searchsorted(self._pairs, pairs)]
        sizes = self._by_state.indptr[np.searchsorted(self._pairs, pairs, side="right")] - starts
        entries = np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
        masses = np.repeat(points[rows, states], sizes) * self._by_state.data[entries]
        sources = self._seconds.shape[0]
        places = np.repeat(rows, sizes) * sources + self._by_state.indices[entries]
        joint = np.bincount(places, masses, len(points) * sources).reshape(-1, sources)
        return joint if sources == self.states else joint @ self._seconds

    def choose(self, points: Array, later: Plans, expired: Expired) -> tuple[Array, Array]:
        differences, scale = later.differences
        differences = self._at_sources(differences)
        # Where an outcome cannot occur any plan will do, but other beliefs will use the same vector.
        picks = np.tile((self._typical @ differences).argmin(axis=1), (len(points), 1))
        values = points @ self.expected(later.vectors[0])
        step = max(1, _ENTRIES_BETWEEN_CHECKS // self._firsts.nnz)
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            joint, pairs = self._by_outcome(compressed(points[rows]) @ self._firsts)
            picks[rows].flat[pairs], least = least_scores(joint, differences, expired)
            values[rows] += scale * np.bincount(pairs // len(self), least, len(values[rows]))
        return values, picks

    def combine(self, later: Plans, picks: Array) -> Array:
        used, places = np.unique(picks, return_inverse=True)
        table = self._at_sources(later.vectors[used].T)
        vectors = np.empty((len(picks), self.states))
        for vector, own in zip(vectors, places.reshape(picks.shape), strict=True):
            vector[:] = self._firsts @ table[self._sources, own[self._outcomes]]
        return vectors
