"""NIST's nonlinear least squares problems: each one's model, data, starts and certified values."""

import re

import numpy as np

_GAUSS = "b1*exp(-b2*x) + b3*exp(-(x-b4)^2/b5^2) + b6*exp(-(x-b7)^2/b8^2)"
_CUBIC = "(b1 + b2*x + b3*x^2 + b4*x^3) / (1 + b5*x + b6*x^2 + b7*x^3)"
MODELS = {
    "Bennett5": "b1 * (b2+x)^(-1/b3)",
    **dict.fromkeys(["BoxBOD", "Misra1a"], "b1*(1-exp(-b2*x))"),
    **dict.fromkeys(["Chwirut1", "Chwirut2"], "exp(-b1*x)/(b2+b3*x)"),
    "DanWood": "b1*x^b2",
    "ENSO": "b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4)"
    " + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    "Eckerle4": "(b1/b2) * exp(-0.5*((x-b3)/b2)^2)",
    **dict.fromkeys(["Gauss1", "Gauss2", "Gauss3"], _GAUSS),
    **dict.fromkeys(["Hahn1", "Thurber"], _CUBIC),
    "Kirby2": "(b1 + b2*x + b3*x^2) / (1 + b4*x + b5*x^2)",
    **dict.fromkeys(
        ["Lanczos1", "Lanczos2", "Lanczos3"], "b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)"
    ),
    "MGH09": "b1*(x^2+x*b2) / (x^2+x*b3+b4)",
    "MGH10": "b1 * exp(b2/(x+b3))",
    "MGH17": "b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1b": "b1 * (1-(1+b2*x/2)^(-2))",
    "Misra1c": "b1 * (1-(1+2*b2*x)^(-0.5))",
    "Misra1d": "b1*b2*x / (1+b2*x)",
    "Rat42": "b1 / (1+exp(b2-b3*x))",
    "Rat43": "b1 / (1+exp(b2-b3*x))^(1/b4)",
    "Roszman1": "b1 - b2*x - atan(b3/(x-b4))/pi",
    "Nelson": "b1 - b2*x*exp(-b3*z)",
}


def problem(folder, name):
    """Returns the columns by name, the two starts, and the certified values."""
    text = (folder / f"{name}.dat").read_text()
    lines = re.findall(r"(?m)^ *b\d+ *= *(\S+) +(\S+) +(\S+)", text)
    *starts, certified = np.array(lines, float).T
    y, *others = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    return (
        dict(zip("yxz", [np.log(y) if others[1:] else y, *others], strict=False)),
        starts,
        certified,
    )
