// Steps the world only when its client says so. physics.py is the client, and describes the messages.
#include <unistd.h>

#include <cmath>
#include <cstdlib>
#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <vector>

using namespace gazebo;

class Lockstep : public WorldPlugin {
 public:
  void Load(physics::WorldPtr world, sdf::ElementPtr sdf) override {
    world_ = world;
    sdf_ = sdf;
    socket_ = std::atoi(std::getenv("CAD_ASSEMBLY_SOCKET"));
    connection_ = event::Events::ConnectWorldUpdateBegin([this](const common::UpdateInfo &) { Update(); });
  }

 private:
  enum Order { kStep, kWeld, kPlace, kReport };
  static constexpr int kNothing = -2, kWorld = -1;

  std::vector<std::string> Names(const std::string &tag) {
    std::vector<std::string> names;
    for (auto item = sdf_->HasElement(tag) ? sdf_->GetElement(tag) : nullptr; item; item = item->GetNextElement(tag))
      names.push_back(item->Get<std::string>());
    return names;
  }

  // The first update comes once every model is loaded, so the first report tells the client that all is ready.
  void Start() {
    auto robot = world_->ModelByName("robot");
    for (auto &name : Names("part")) bodies_.push_back(world_->ModelByName(name)->GetLinks()[0]);
    welds_.resize(bodies_.size());
    for (auto &name : Names("limb")) bodies_.push_back(robot->GetLink(name));
    for (auto &name : Names("wrist")) wrists_.push_back(robot->GetJoint(name));
    for (auto &name : Names("servo")) {
      servos_.push_back(robot->GetJoint(name));
      servos_.back()->SetParam("fmax", 0, servos_.back()->GetEffortLimit(0));
    }
    setpoints_.assign(servos_.size(), 0);
    substeps_ = sdf_->Get<int>("substeps");
  }

  void Update() {
    if (servos_.empty()) Start();
    if (remaining_ == 0) {
      Report();
      while (!Obey()) continue;
      remaining_ = substeps_;
    }
    --remaining_;
    const double step = world_->Physics()->GetMaxStepSize();
    for (size_t i = 0; i < servos_.size(); ++i) {
      servos_[i]->SetParam("vel", 0, velocities_[i] + kStiffness * (setpoints_[i] - Position(i)) / step);
      setpoints_[i] += velocities_[i] * step;
    }
  }

  // Returns whether time may go on.
  bool Obey() {
    uint32_t head[2];
    Transfer(read, head, sizeof head);
    std::vector<double> v(head[1]);
    Transfer(read, v.data(), v.size() * sizeof(double));
    if (head[0] == kStep) velocities_ = v;
    if (head[0] == kWeld) Weld(v[0], v[1]);
    if (head[0] == kPlace) {
      bodies_[v[0]]->GetModel()->SetWorldPose({v[1], v[2], v[3], v[7], v[4], v[5], v[6]});
      bodies_[v[0]]->ResetPhysicsStates();
      bodies_[v[0]]->SetEnabled(true);
    }
    if (head[0] == kReport) Report();
    return head[0] == kStep;
  }

  // A fixed joint keeps the two bodies just as they are now. Only a part that nothing holds has contacts.
  void Weld(int part, int holder) {
    auto link = bodies_[part];
    if (auto &old = welds_[part]) {
      old->Detach();
      old->Fini();
      old.reset();
    }
    link->SetCollideMode(holder == kNothing ? "all" : "none");
    link->SetAutoDisable(holder == kNothing);  // or a part that lies on the table would creep
    link->SetEnabled(true);
    if (holder == kNothing) return;
    auto joint = welds_[part] = world_->Physics()->CreateJoint("fixed", link->GetModel());
    joint->SetName("weld");
    joint->Load(holder == kWorld ? nullptr : bodies_[holder], link, ignition::math::Pose3d());
    joint->Init();
  }

  double Position(size_t i) {
    const double error = servos_[i]->Position(0) - setpoints_[i];
    return setpoints_[i] + (servos_[i]->HasType(physics::Base::HINGE_JOINT) ? std::remainder(error, 2 * M_PI) : error);
  }

  void Report() {
    std::vector<double> v;
    for (size_t i = 0; i < servos_.size(); ++i) v.push_back(Position(i));
    for (size_t i = 0; i < welds_.size(); ++i) {
      const auto &pose = bodies_[i]->WorldPose();
      const auto &p = pose.Pos();
      const auto &q = pose.Rot();
      v.insert(v.end(), {p.X(), p.Y(), p.Z(), q.X(), q.Y(), q.Z(), q.W()});
    }
    for (auto &joint : wrists_) {
      const auto wrench = joint->GetForceTorque(0u);
      for (auto &load : {wrench.body2Force, wrench.body2Torque}) v.insert(v.end(), {load.X(), load.Y(), load.Z()});
    }
    Transfer(write, v.data(), v.size() * sizeof(double));
  }

  // gzserver does not end by itself, so it must when its client has gone.
  template <class Call>
  void Transfer(Call call, void *data, size_t size) {
    for (size_t done = 0; done < size;) {
      const ssize_t count = call(socket_, static_cast<char *>(data) + done, size - done);
      if (count > 0) done += count;
      else if (count == 0 || errno != EINTR) _exit(0);
    }
  }

  static constexpr double kStiffness = 0.5;  // the share of a servo's error that one step takes away
  physics::WorldPtr world_;
  sdf::ElementPtr sdf_;
  event::ConnectionPtr connection_;
  std::vector<physics::LinkPtr> bodies_;  // the parts, and then the robot's limbs
  std::vector<physics::JointPtr> servos_, wrists_, welds_;
  std::vector<double> setpoints_, velocities_;
  int socket_ = -1, substeps_ = 1, remaining_ = 0;
};

GZ_REGISTER_WORLD_PLUGIN(Lockstep)
