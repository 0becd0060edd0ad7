"""Estimate the variance components by restricted maximum likelihood (REML).

The equations follow Harville, "Maximum likelihood approaches to variance component estimation
and to related problems", 1977. With P = W - W J C J' W and V = sum of variance_c * S_c, twice the
slope of the restricted log-likelihood by log(variance_c) is

    squares_c - traces_c,  where  squares_c = variance_c r' P S_c P r,
                                  traces_c  = variance_c trace(P S_c).

`traces_c` is the number of degrees of freedom that measure component c.
"""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtri

from caltwin.calibration.engine.blocks import SENSOR, VarianceComponent, Variances, picked
from caltwin.calibration.engine.condensing import LOWEST_LEVEL
from caltwin.calibration.engine.factors import Model
from caltwin.calibration.engine.linearisation import Linearisation
from caltwin.calibration.engine.solution import Solution, solve
from caltwin.calibration.engine.state import ArmModel
from caltwin.core.capture import Noise
from caltwin.core.types import Array, Indices, Mask

# A variance has converged when it changes by a tenth: its level by 5%, well within its own error.
_CONVERGED = 0.1
# Among the many levels of an arm's model, also when a step gains less deviance than one parameter
# does by chance.
_FLAT = 1.0
_UNLIMITED_DOF = 1e6


class Moments(NamedTuple):
    squares: Array
    traces: Array
    fisher: Array
    """(c, c): twice the information on the logarithms of the variances."""


@dataclass(frozen=True, eq=False)
class VarianceComponents:
    """Which variances are to be estimated, and between what limits. Arrays are (c,)."""

    components: tuple[VarianceComponent, ...]
    initial: Variances
    free: Mask
    lowest: Array
    prior: float = 1.0

    @classmethod
    def of(cls, model: Model, arm: ArmModel, noise: Noise) -> "VarianceComponents":
        listed = [*(factor.noise for factor in model.factors), model.bias, *arm.view_errors]
        listed += [block.component for block in (*model.blocks.values(), *arm.blocks.values())]
        components = tuple(dict.fromkeys(filter(None, listed)))
        stated = np.array([vars(noise).get(c.stated_as or "") for c in components], dtype=float)
        # An error that moves no view, as the joints' angles of a gantry, would grow without bound.
        stated[[not np.any(arm.view_errors.get(c, True)) for c in components]] = 0.0
        typical = np.array([component.typical for component in components])
        lowest = (LOWEST_LEVEL * typical) ** 2
        initial = np.maximum(np.where(np.isnan(stated), typical, stated) ** 2, lowest)
        named = {c.name: variance for c, variance in zip(components, initial.tolist(), strict=True)}
        free = np.isnan(stated) & [component.estimated for component in components]
        return cls(components, named, free, lowest, model.level_prior)

    def fixing(self, names: Container[str]) -> "VarianceComponents":
        """With these variances left as they are given."""
        return replace(self, free=self.free & [name not in names for name in self.initial])

    @property
    def names(self) -> list[str]:
        return list(self.initial)

    def estimate(
        self, linearisation: Linearisation, variances: Variances, used: Mask, rounds: int
    ) -> tuple[Solution, bool]:
        """Solve, and update the variances up to `rounds` times. Says whether they converged."""
        solution = solve(linearisation, variances, used)
        blocks = linearisation.arm.blocks
        damping: Array = np.ones(len(self.free))
        last = damping
        for round_ in range(rounds if self.free.any() else 0):
            before = picked(solution.variances, self.initial)
            ratios, slopes = self._scoring_step(solution)
            if blocks:
                # The levels of the arm's blocks and of its views stand in for each other, so a step
                # can overshoot. One that turns back is halved.
                turned = round_ * np.log(ratios) * np.log(last) < 0
                damping, last = np.where(turned, damping / 2, np.minimum(1.5 * damping, 1)), ratios
                ratios = ratios**damping
            updated = np.clip(before * ratios, self.lowest, 1e6)
            changes = np.log(updated / before)
            if np.abs(changes).max() < _CONVERGED or (
                blocks and np.abs(slopes) @ np.abs(changes) < _FLAT
            ):
                return solution, True
            variances = dict(zip(self.initial, updated.tolist(), strict=True))
            solution = solve(linearisation, variances, used)
        return solution, not self.free.any()

    def dof(self, solution: Solution) -> float:
        """Satterthwaite's (1946) degrees of freedom for the sensor's covariance.

        With s_c the share of that covariance which component c causes, dof = 1 / (s' F^-1 s).
        """
        covariance, linearisation = solution.covariance, solution.linearisation
        axes = linearisation.parameters.columns([SENSOR])
        axes = axes[covariance[axes, axes] > 0]
        if not self.free.any() or not len(axes):
            return _UNLIMITED_DOF
        columns = covariance[:, axes]
        mix = columns @ np.linalg.solve(columns[axes], columns.T) / len(axes)
        weighted = solution.weighted_jacobian * np.sqrt(solution.weights)[:, None, None]
        shares = np.zeros(len(self.components))
        shares[self._indices(linearisation)] = _contract(
            solution, weighted @ mix @ weighted.swapaxes(1, 2)
        )
        shares = shares[self.free]
        _, traces, fisher = self.moments(solution)
        fisher, prior = fisher[np.ix_(self.free, self.free)], _prior_weight(traces)
        variance = shares @ np.linalg.solve(fisher + prior * np.eye(len(shares)), shares)
        # Where the prior is thinned, single levels can collapse, which the formula does not see.
        return float(np.clip(prior / (variance + 1e-6), 1.0, _UNLIMITED_DOF))

    def moments(self, solution: Solution) -> Moments:
        count, names, weights = len(self.components), self.names, solution.weights
        moments = Moments(np.zeros(count), np.zeros(count), np.zeros((count, count)))
        squares, traces, fisher = moments
        own = self._indices(solution.linearisation)
        squares[own], traces[own], fisher[own[:, None], own] = _moments_of_rows(solution)
        for remainder in solution.linearisation.remainders:
            index, variance = names.index(remainder.noise), solution.variances[remainder.noise]
            dof = remainder.dof @ weights
            if len(columns := remainder.columns):
                spent = solution.covariance[columns[:, None], columns] / variance
                dof -= np.sum(spent * remainder.normal_equations(weights)[0])
            squares[index] += remainder.squares(solution.step) @ weights / variance
            traces[index] += dof
            fisher[index, index] += dof
        self._add_priors(solution, moments)
        return moments

    def _add_priors(self, solution: Solution, moments: Moments) -> None:
        """For blocks b under a prior of sigmas s, with M = I - C / (s s'):

            squares = |b / s|^2,  traces = trace(M),  fisher = the sum of M's squared entries.

        The information that they share with the rows' components is left out, which slows the
        iteration a little and does not move its end.
        """
        parameters = solution.linearisation.parameters
        blocks = {n: b for n, b in parameters.blocks.items() if b.component and not b.held}
        if not blocks:
            return
        members = np.zeros((len(self.components), parameters.size))
        values = solution.step.copy()
        for name, block in blocks.items():
            members[self.components.index(block.component), parameters.spans[name]] = 1.0
            values[parameters.spans[name]] += block.value
        sigmas = parameters.prior(solution.variances)[0]
        members *= sigmas > 0
        sigmas[sigmas == 0] = 1.0
        measured = np.eye(len(sigmas)) - solution.covariance / np.outer(sigmas, sigmas)
        moments.squares[:] += members @ (values / sigmas) ** 2
        moments.traces[:] += members @ measured.diagonal()
        # A level that no view measures would be lifted without end; this holds it at the plausible.
        plausible = np.array([component.plausible for component in self.components])
        ceiling = (
            members.any(1) * self.free * picked(solution.variances, self.initial) / plausible**2
        )
        moments.traces[:] += ceiling
        moments.fisher[:] += np.diag(ceiling)
        moments.fisher[:] += members @ measured**2 @ members.T

    def _indices(self, linearisation: Linearisation) -> Indices:
        return np.array(list(map(self.names.index, linearisation.components)))

    def _scoring_step(self, solution: Solution) -> tuple[Array, Array]:
        """One step of Fisher scoring, as the factor on each variance; and the deviance's slopes."""
        squares, traces, fisher = self.moments(solution)
        prior, free = self.prior * _prior_weight(traces), self.free
        system = (fisher + prior * np.eye(len(free))) * np.outer(free, free) + np.diag(~free)
        scored = 1 + np.linalg.solve(system, (squares + prior - traces) * free)
        # Scoring can overshoot below zero, and lifts a vanished level only slowly. The plain
        # ratio of seen to expected squares does neither.
        plain = (squares + prior) / np.maximum(traces, 1e-9)
        ratios = np.where(traces < prior / 2, plain, np.maximum(scored, 0.1 * np.minimum(plain, 1)))
        return np.where(free, ratios, 1.0), squares + prior - traces


def covariance_inflation(dof: float) -> float:
    """6 F(6, dof) / chi2(6), both at 95%.

    With estimated variances a pose's squared error follows 6 F(6, dof). This factor on its
    covariance lets users keep to the familiar chi-square region.
    """
    return float(6 * fdtri(6, dof, 0.95) / chdtri(6, 0.05))


def _prior_weight(traces: Array) -> float:
    """A prior of one pseudo-observation keeps levels off zero, where error bars would be too
    small (Chung et al., "A nondegenerate penalized likelihood estimator for variance parameters
    in multilevel models", 2013). It shrinks where the data have under three degrees of freedom
    for each level."""
    return float(np.clip(traces.sum() / (3 * len(traces)), 1e-3, 1.0))


def _contract(solution: Solution, blocks: Array) -> Array:
    """variance_c * the sum over views of trace(S_c B), for (n, m, m) symmetric B."""
    shapes, names = solution.linearisation.shapes, solution.linearisation.components
    sums = shapes.reshape(len(shapes), -1) @ blocks.ravel()
    return np.asarray(picked(solution.variances, names) * sums)


def _moments_of_rows(solution: Solution) -> Moments:
    """Only P's diagonal blocks are formed, so trace(P S P S') is taken as trace(P S W S')."""
    shapes, projector = solution.linearisation.shapes, solution.projector
    variances = picked(solution.variances, solution.linearisation.components)
    residuals = solution.weighted_residuals * np.sqrt(solution.weights)[:, None]
    left, right = projector @ shapes, shapes @ solution.precision
    fisher = left.reshape(len(shapes), -1) @ right.reshape(len(shapes), -1).T
    return Moments(
        _contract(solution, residuals[:, :, None] * residuals[:, None]),
        _contract(solution, projector),
        (fisher + fisher.T) * (np.outer(variances, variances) / 2),
    )
