<!-- A template for chtest. The file is its own users_config. -->
<clickhouse>
  <listen_host>127.0.0.1</listen_host>
  <tcp_port>{{.TCPPort}}</tcp_port>
  <http_port>{{.HTTPPort}}</http_port>
  <path>data/</path>
  <logger><console>1</console><level>warning</level></logger>
  <send_crash_reports><enabled>false</enabled></send_crash_reports>
  <!-- chdb's default of 2 holds up merges. -->
  <background_schedule_pool_size>32</background_schedule_pool_size>

  <users_config>config.xml</users_config>
  <profiles><default/></profiles>
  <quotas><default/></quotas>
  <users>
    <!-- clickhouse-local runs its own query as this user. -->
    <default>
      <password/>
      <networks><ip>127.0.0.1</ip><ip>::1</ip></networks>
    </default>
    <{{.User}}>
      <password>{{.Password}}</password>
      <networks><ip>127.0.0.1</ip></networks>
    </{{.User}}>
  </users>

  <macros><shard>{{.Shard}}</shard><replica>1</replica></macros>
  <remote_servers>
    <{{.Cluster}}>
      {{- range .ShardPorts}}
      <shard>
        <replica>
          <host>127.0.0.1</host><port>{{.}}</port>
          <user>{{$.User}}</user><password>{{$.Password}}</password>
        </replica>
      </shard>
      {{- end}}
    </{{.Cluster}}>
  </remote_servers>
</clickhouse>
