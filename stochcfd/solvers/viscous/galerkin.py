"""The weak form for u = Σ uₖ(x) Φₖ(ξ), and its steady state (Xiu and Karniadakis, (13)).

States are offsets from ±1, as in `steady`, with the shape (elements, modes, terms). One term at one node
is the deterministic equation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_banded

from stochcfd.arrays import Array
from stochcfd.solvers.viscous.elements import ReferenceElement
from stochcfd.solvers.viscous.steady import LONGEST_STEP

_MOST_STEPS = 600
_ROUNDING = 1e-13  # a step this small ends the iteration


@dataclass(frozen=True)
class GalerkinSystem:
    element: ReferenceElement
    edges: Array
    signs: Array  # of each element: u = sign + offset
    basis: Array  # (nodes, terms), orthonormal under the weights
    weights: Array
    viscosities: Array  # at the nodes

    @cached_property
    def projector(self) -> Array:
        return self.weights[:, None] * self.basis

    @cached_property
    def viscosity_matrix(self) -> Array:
        return self.basis.T @ (self.viscosities[:, None] * self.projector)

    @property
    def half_lengths(self) -> Array:
        return np.diff(self.edges)[:, None, None] / 2

    def modes_at_nodes(self, offsets: Array) -> Array:
        """The whole profile at each node: (nodes, elements, modes)."""
        modes = np.ascontiguousarray(np.moveaxis(offsets @ self.basis.T, -1, 0))
        modes[:, :, :2] += self.signs[:, None]
        return modes

    def residual(self, offsets: Array) -> Array:
        """⟨∫ (ν uₓ − u²/2) φ′ Φ⟩ over each element, less the constant flux ½, which cancels between them."""
        w = self.element.values.T @ offsets @ self.basis.T
        flux = (w * (self.signs[:, None, None] + w / 2)) @ self.projector
        diffusion = self.element.stiffness @ offsets @ self.viscosity_matrix / self.half_lengths
        residual = diffusion - self.element.weighted_slopes @ flux
        residual[:, 0] = -residual[:, 1]  # to the bit: a leak of 1e-16 would act like a δ of that size
        return residual

    def linear_step(self, offsets: Array, residual: Array, at_left: float, rate: float = 0.0) -> Array:
        """Solve (rate·mass + Jacobian) step = −residual, given the step at the left boundary.

        Each element's bubbles are eliminated first, which leaves a block-tridiagonal system.
        """
        elements, modes, terms = offsets.shape
        ends = 2 * terms
        bubbles = np.empty((elements, (modes - 2) * terms, ends + 1))
        bands, loads = np.zeros((2 * ends - 1, (elements + 1) * terms)), np.zeros((elements + 1) * terms)
        rows, columns = np.indices((ends, ends))
        for e in range(elements):
            system = np.column_stack([self._jacobian(e, offsets[e], rate), -residual[e].ravel()])
            kept = [*range(ends), -1]
            bubbles[e] = np.linalg.solve(system[ends:, ends:-1], system[ends:, kept])
            flux = system[terms:ends, kept] - system[terms:ends, ends:-1] @ bubbles[e]
            other = system[:terms, kept] - system[:terms, ends:-1] @ bubbles[e] if rate else -flux
            condensed = np.vstack([other, flux])
            if e == 0:
                condensed[:terms] = np.column_stack([np.eye(terms, ends), np.full(terms, at_left)])
            if e == elements - 1:
                condensed[terms:] = np.eye(terms, ends + 1, terms)
            bands[ends - 1 + rows - columns, e * terms + columns] += condensed[:, :-1]
            loads[e * terms : e * terms + ends] += condensed[:, -1]
        vertices = solve_banded((ends - 1, ends - 1), bands, loads, check_finite=False).reshape(-1, terms)
        at_ends = np.hstack([vertices[:-1], vertices[1:]])
        inside = bubbles[:, :, -1] - np.einsum("ebv,ev->eb", bubbles[:, :, :-1], at_ends)
        return np.hstack([at_ends, inside]).reshape(offsets.shape)

    def _jacobian(self, e: int, offsets: Array, rate: float) -> Array:
        element, half = self.element, self.half_lengths[e, 0, 0]
        modes, terms = offsets.shape
        u = self.signs[e] + element.values.T @ offsets @ self.basis.T
        speeds = np.array([(self.projector.T * at_point) @ self.basis for at_point in u])  # ⟨u Φ Φ⟩
        blocks = np.tensordot(element.weighted_slopes[:, None] * -element.values, speeds, 1)
        blocks += np.multiply.outer(element.stiffness / half, self.viscosity_matrix)
        if rate:
            blocks += np.multiply.outer(rate * half * element.mass, np.eye(terms))
        return blocks.transpose(0, 2, 1, 3).reshape(modes * terms, -1)

    def size(self, step: Array) -> float:
        """The largest change of u, with nodes far out in a tail counting for little."""
        reach = np.sqrt(np.minimum(1, np.abs(self.weights) * (self.basis**2).sum(axis=1)))
        return float(np.abs(self.element.values.T @ step @ self.basis.T * reach).max())


def steady_state(system: GalerkinSystem, offsets: Array, deltas: Array) -> tuple[Array, float]:
    """The steady offsets from a first guess, and the size of the last step: NaN if the iteration failed.

    It takes Newton steps while they are short. Otherwise it takes implicit steps in time, as long as the
    layers' motion allows, and so follows the equation to its stable steady state.
    """
    longest = LONGEST_STEP * max(1.0, 1 + float(system.weights @ deltas))
    offsets = offsets.copy()
    offsets[0, 0] = (deltas + (1 - system.signs[0])) @ system.projector
    offsets[-1, 1] = -(1 + system.signs[-1]) * system.projector.sum(axis=0)
    rate, previous = 0.0, np.inf
    for _ in range(_MOST_STEPS):
        try:
            step = system.linear_step(offsets, system.residual(offsets), 0.0, rate)
        except np.linalg.LinAlgError:
            step = np.full_like(offsets, np.nan)
        size = system.size(step)
        if not size <= longest:
            rate = 8 * rate or float(np.abs(deltas).max() + 1e-12) / system.viscosities.min() / 64
            previous = np.inf
            if rate * system.viscosities.min() > 10:  # shorter steps than a march would take
                break
            continue
        offsets = offsets + step
        if rate:
            rate *= max(0.05, (2 * size / longest) ** 0.7) if size > 1e-6 else 0.0
        elif size < _ROUNDING or 0.9 * previous < size < 1e-4:
            return offsets, size
        else:
            previous = size
    return offsets, np.nan


def taylor_terms(system: GalerkinSystem, steady: Array, order: int) -> list[Array]:
    """u₁ … of u = u₀ + ξu₁ + ξ²u₂ + …, where ξ is added to δ: the paper's (21) to (23), at steady state.

    Each term solves the equation linearised about u₀, driven by products of the terms before it.
    """
    element = system.element
    terms: list[Array] = []
    for k in range(order):
        at_points = [element.values.T @ term for term in terms]
        products = (a * b for a, b in zip(at_points, reversed(at_points), strict=True))
        flux = sum(products, np.zeros_like(element.values.T @ steady)) / 2
        residual = -element.weighted_slopes @ flux
        residual[:, 0] = -residual[:, 1]
        terms.append(system.linear_step(steady, residual, float(k == 0)))
    return terms
