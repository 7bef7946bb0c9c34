-- The module with which eTaSL's ROS 2 tasks declare their parameters and ask for the robot.
local reqs = {params = {}}
reqs.array_types = {number = "number", integer = "integer", string = "string", boolean = "boolean"}
reqs.enum_types = reqs.array_types

for kind, of in pairs{scalar = "number", int = "integer", bool = "boolean", string = "string", array = false, enum = false} do
    reqs.params[kind] = function(declared)
        declared.is_array, declared.type = kind == "array", of or declared.type
        return declared
    end
end

-- Returns the value in its declared type, or nil and what it must be.
local function checked(declared, value)
    if declared.type == "boolean" then
        value = ({["true"] = true, ["false"] = false})[tostring(value):lower()]
        if value == nil then return nil, "true or false" end
    elseif declared.type == "string" then
        value = tostring(value)
    else
        value = tonumber(value)
        if not value or value - value ~= 0 then return nil, "a number" end
        if declared.type == "integer" and value % 1 ~= 0 then return nil, "a whole number" end
        if value < (declared.minimum or value) then return nil, "at least " .. declared.minimum end
        if value > (declared.maximum or value) then return nil, "at most " .. declared.maximum end
    end
    for _, accepted in ipairs(declared.accepted_vals or {value}) do
        if accepted == value then return value end
    end
    return nil, "one of " .. table.concat(declared.accepted_vals, ", ")
end

local function checked_array(declared, given)
    local values = {}
    if type(given) ~= "table" then
        for word in tostring(given):gmatch("[^,]+") do values[#values + 1] = word end
        given, values = values, {}
    end
    if #given < (declared.minItems or 0) then return nil, "a list of at least " .. declared.minItems end
    if #given > (declared.maxItems or #given) then return nil, "a list of at most " .. declared.maxItems end
    for index, word in ipairs(given) do
        local value, wanted = checked(declared, word)
        if value == nil then return nil, "a list in which each is " .. wanted end
        values[index] = value
    end
    return values
end

function reqs.parameters(_, declarations)
    local values = {}
    for _, declared in ipairs(declarations) do
        local value, wanted = given_parameter(declared.name), nil
        if value == nil then
            value, wanted = declared.default, declared.required and "given, since it has no default"
        else
            value, wanted = (declared.is_array and checked_array or checked)(declared, value)
        end
        if value == nil and wanted then error("the parameter '" .. declared.name .. "' must be " .. wanted .. ".", 2) end
        values[declared.name] = {value}
    end
    return {
        get = function(name)
            return (values[name] or error("no parameter named '" .. tostring(name) .. "' is declared. Declare it.", 2))[1]
        end,
    }
end

local function frame_of(name)
    local found, problem = robot_frame(name)
    return found or error(problem, 3)
end

function reqs.robot_model(required)
    for _, name in ipairs(required or {}) do frame_of(name) end
    return {robot_joints = robot_joint_names(), getFrame = function(name) return (frame_of(name)) end}
end

function reqs.adapt_to_units(values, units)
    local factor = ({degrees = math.pi / 180, radians = 1})[units] or error("give the units degrees or radians.", 2)
    local radians = {}
    for key, value in pairs(values) do radians[key] = value * factor end
    return radians
end

return reqs
