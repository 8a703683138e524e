"""Models that are convex but for some variables, which stand for products."""

from dataclasses import dataclass, replace

import cvxpy as cp

from adjourn.problems.base import LocalProblem
from adjourn.problems.model import Model, build_program
from adjourn.problems.nonlinear import PRODUCT_OUTPUTS, NonlinearProblem


@dataclass(frozen=True)
class ProductModel:
    """A model in which `product` is `left * right * cos(angle)`, entry by entry.

    The three factors are affine in the other variables, and zero is a fair first guess at those.
    The model's only cones are bounds on norms by constants.
    """

    model: Model
    product: cp.Variable
    left: cp.Expression
    right: cp.Expression
    angle: cp.Expression

    def convex_part(self) -> Model:
        """With the outputs from which `NonlinearProblem` reads the products."""
        parts = (self.product, self.left, self.right, self.angle)
        outputs = {**self.model.outputs, **dict(zip(PRODUCT_OUTPUTS, parts, strict=True))}
        return replace(self.model, outputs=outputs)


def compile_products(products: ProductModel) -> LocalProblem:
    return NonlinearProblem(products.model.variables, build_program(products.convex_part()))
