-- A laser on the tool follows a figure of eight on the table. The beam's length is a feature variable, so the robot
-- may choose its own distance.
require("context")
require("geometric")

local urdf = UrdfExpr()
urdf:readFromParam("/robot_description")
urdf:addTransform("laser", "tool0", "base_link")
local laser = urdf:getExpressions(ctx).laser

local length = Variable{context = ctx, name = "length", vartype = "feature", initial = 0.4}
local spot = origin(laser * translate_z(length))
local centre = ctx:createInputChannelVector("centre", Vector(0.5, 0.1, 0))
local target = centre + vector(0.05 * sin(2 * time), 0.1 * sin(time), 0)

Constraint{context = ctx, name = "beam", expr = length, target_lower = 0.3, target_upper = 0.6, priority = 1}

ctx:pushGroup("trace")
Constraint{context = ctx, name = "follow_path", expr = target - spot, K = 4}
ctx:popGroup()

ctx:pushGroup("point")
Constraint{context = ctx, name = "at_centre", expr = centre - spot, K = 4}
Monitor{context = ctx, name = "arrived", expr = norm(centre - spot), lower = 1e-4, actionname = "exit",
        argument = "-global.point"}
ctx:popGroup()

ctx:activate_cmd("+global.trace")
ctx:setOutputExpression("spot", spot)
ctx:setOutputExpression("error", norm(target - spot))
