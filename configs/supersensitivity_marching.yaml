# The paper's march on its five elements: the viscous layer creeps to its steady place by t = 3,500.
problem: {type: viscous_burgers, viscosity: 0.05}
solver: {type: spectral_element, order: 20, mesh: paper, scheme: marching}
noise: {type: constant, amplitude: 0.001}
method: {type: deterministic}
