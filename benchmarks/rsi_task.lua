-- The tool goes round and round, level, so that every cycle has a pose task to solve and outputs to publish.
require("context")
require("geometric")

local urdf = UrdfExpr()
urdf:readFromParam("/robot_description")
urdf:addTransform("tool", "tool0", "base_link")
local tool = urdf:getExpressions(ctx).tool
local target = frame(vector(0.05 * cos(time) - 0.05, 0.05 * sin(time), 0)) * initial_value(time, tool)

Constraint{context = ctx, name = "circle", expr = tool, target = target}
ctx:setOutputExpression("tool", tool)
